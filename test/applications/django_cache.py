"""Django's cache API with its default settings. Arguments: the backend's class, and HOST:PORT."""
import sys

from django.conf import settings

settings.configure(
    CACHES={
        "default": {
            "BACKEND": f"django.core.cache.backends.memcached.{sys.argv[1]}",
            "LOCATION": sys.argv[2],
        }
    }
)
from django.core.cache import cache

profile = {"name": "Ada", "languages": ["en", "fr"]}
cache.set("views.profile.user:1815:summary", profile)
for _ in range(5):
    assert cache.get("views.profile.user:1815:summary") == profile

assert cache.add("once", 1) and not cache.add("once", 2)
assert (cache.incr("once", 41), cache.decr("once", 33), cache.get("once")) == (42, 9, 9)
try:
    cache.incr("absent")
    raise AssertionError("an absent key was incremented")
except ValueError:
    pass

for size in (2_000, 900_000):
    cache.set("page", "é" * (size // 2))
    assert cache.get("page") == "é" * (size // 2)
try:
    cache.set("page", "x" * 2_000_000)
except Exception:
    pass
assert cache.get("page") is None

many = {f"item:{number}": number for number in range(200)}
assert cache.set_many(many) == []
assert cache.get_many([*many, "absent"]) == many
cache.delete_many(list(many)[1:])
assert cache.get_many(many) == {"item:0": 0}

assert cache.touch("once", None) and not cache.touch("absent")
assert cache.get_or_set("computed", lambda: 7) == 7
assert cache.incr_version("computed") == 2 and cache.get("computed", version=2) == 7
cache.set("gone", "at once", timeout=0)
assert not cache.has_key("gone")
assert cache.delete("once") and not cache.delete("once")
cache.clear()
assert cache.get("views.profile.user:1815:summary") is None
print("ok")
