"""A Django site's use of its cache. It runs until its input ends, and each line there is an order."""
import json
import random
import select
import sys
import time

from django.conf import settings

settings.configure()
from django.core.cache.backends.memcached import PyMemcacheCache

KEYS = [f"page:{number}" for number in range(200)]
# For each key, the versions that a read may give: the last acknowledged, and any failed since.
allowed = {key: set() for key in KEYS}
version = 0
cache = None


def new_counts():
    return {"found": 0, "missed": 0, "stale": [], "failedReads": [], "failedWrites": []}


def write(key):
    global version
    version += 1
    try:
        cache.set(key, version, timeout=None)
        allowed[key] = {version}
    except Exception:
        allowed[key].add(version)
        counts["failedWrites"].append(cache.make_key(key))


def read(key):
    try:
        value = cache.get(key)
    except Exception as error:
        counts["failedReads"].append(repr(error))
        return
    if value is None:
        counts["missed"] += 1
        write(key)
    elif value in allowed[key]:
        counts["found"] += 1
    else:
        counts["stale"].append([key, value])


counts = new_counts()
random.seed(1)
while True:
    if cache is None or select.select([sys.stdin], [], [], 0)[0]:
        line = sys.stdin.readline()
        if not line:
            break
        if line.strip():
            # pymemcache would not wait for a write's reply, and so would hide its failure.
            cache = PyMemcacheCache(line.split(), {"OPTIONS": {"default_noreply": False}})
        for key in KEYS:
            read(key)
        print(json.dumps(counts), flush=True)
        counts = new_counts()
    key = KEYS[min(int(random.paretovariate(0.6)), len(KEYS)) - 1]
    if random.random() < 0.1:
        write(random.choice([key, random.choice(KEYS)]))
    else:
        read(key)
    time.sleep(0.001)
