"""Drives a real client at random, and prints what it did as test/support/captures.ts would show it."""
import random, sys

kind, port = sys.argv[1], int(sys.argv[2])
if kind == 'pymemcache':
    from pymemcache.client.base import Client
    client = Client(('127.0.0.1', port))
else:
    import pylibmc
    client = pylibmc.Client([f'127.0.0.1:{port}'], binary=kind == 'pylibmc-binary')

random.seed(1)
keys = [f'key:{n}' for n in range(30)]
for _ in range(400):
    luck, key = random.random(), random.choice(keys)
    if luck < 0.3:
        size = random.choice([0, 1, 100, 3000, 200_000])
        client.set(key, random.randbytes(size))
        print('set', key, size)
    elif luck < 0.35:
        client.delete(key)
        print('delete', key)
    else:
        asked = [key] if luck < 0.8 else random.sample(keys, 12)
        found = client.get_multi(asked) if len(asked) > 1 else {key: client.get(key)}
        for each in asked:
            print('get', each, '-' if found.get(each) is None else len(found[each]))
