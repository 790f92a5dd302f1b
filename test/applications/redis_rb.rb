require 'redis'

client = Redis.new(port: Integer(ARGV[0]))
client.set('rb', 1)
50.times { raise 'get' unless client.get('rb') == '1' }
results = client.watch('rb') { client.multi { |queue| queue.incr('rb') } }
raise 'multi' unless results == [2] && client.mget('rb', 'rb:absent') == ['2', nil]
client.rpush('rb:jobs', 'first')
raise 'blpop' unless client.blpop('rb:jobs', timeout: 5) == ['rb:jobs', 'first']
puts 'ok'
