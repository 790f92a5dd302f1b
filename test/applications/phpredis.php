<?php
function check($holds, $what) {
    if (!$holds) throw new Exception($what);
}

$client = new Redis();
$client->connect('127.0.0.1', (int) $argv[1]);
$client->setEx('php', 100, '1');
for ($read = 0; $read < 50; $read++) check($client->get('php') === '1', 'get');
check($client->multi()->incr('php')->get('php')->exec() === [2, '2'], 'multi');
check($client->eval("return redis.call('DEL', KEYS[1])", ['php'], 1) === 1, 'eval');
check($client->mGet(['php']) === [false], 'mGet');
echo "ok\n";
