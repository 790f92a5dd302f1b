import sys

from django.conf import settings

BACKEND = "django.core.cache.backends.redis.RedisCache"
settings.configure(CACHES={"default": {"BACKEND": BACKEND, "LOCATION": f"redis://127.0.0.1:{sys.argv[1]}"}})
from django.core.cache import cache

cache.set_many({"page": {"title": "Home"}, "visits": 1})
for _ in range(50):
    assert cache.get("page") == {"title": "Home"}
assert not cache.add("visits", 5)
assert cache.incr("visits") == 2
assert cache.get_many(["visits", "absent"]) == {"visits": 2}
assert cache.touch("page", 0)
assert cache.get("page") is None
cache.clear()
assert cache.get("visits") is None
print("ok")
