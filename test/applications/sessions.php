<?php
// One request's use of a session in memcached, with the default settings. Arguments: HOST:PORT, an action.
set_error_handler(fn ($level, $message) => throw new Exception($message));
ini_set('session.save_handler', 'memcached');
ini_set('session.save_path', $argv[1]);
session_id('0123456789abcdefghijklmnop');
session_start();
$visits = $_SESSION['visits'] ?? 0;
if ($argv[2] === 'visit') {
    $_SESSION['visits'] = ++$visits;
}
if ($argv[2] === 'shop') {
    $_SESSION['basket'] = bin2hex(random_bytes(20000));
}
$argv[2] === 'leave' ? session_destroy() : session_write_close();
echo $visits;
