# Dalli with its default settings. The argument is HOST:PORT.
require 'dalli'

def check(actual, expected)
  raise "expected #{expected.inspect[0, 80]}, not #{actual.inspect[0, 80]}" unless actual == expected
end

cache = Dalli::Client.new(ARGV[0])
profile = { name: 'Ada', born: 1815 }
cache.set('views/users/1815-20261219/profile', profile, 300)
5.times { check cache.get('views/users/1815-20261219/profile'), profile }
check cache.fetch('computed') { 7 }, 7
cache.replace('absent', 8)
check [cache.add('computed', 8), cache.get('absent')], [false, nil]
check [cache.incr('visits', 1, 0, 10), cache.incr('visits', 5), cache.decr('visits', 20)], [10, 15, 0]
check !!cache.cas('computed') { |old| old + 1 }, true
check cache.cas('computed') { |old| cache.set('computed', old) && 100 }, false
check cache.get('computed'), 8
cache.set('log', 'b', 0, raw: true)
cache.append('log', 'c')
cache.prepend('log', 'a')
check [cache.touch('log', 60), cache.gat('log', 60)], [true, 'abc']
page = Random.new(1).bytes(500_000)
cache.set('page', page)
check cache.get('page'), page
many = (1..200).to_h { |number| ["item:#{number}", number] }
cache.multi { many.each { |key, number| cache.set(key, number) } }
check cache.get_multi(*many.keys, 'absent'), many
check [cache.delete('log'), cache.get('log')], [true, nil]
check cache.stats.values.first.key?('switch_hits'), true
cache.flush
check cache.get('computed'), nil
puts 'ok'
