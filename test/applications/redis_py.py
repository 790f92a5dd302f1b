import sys

import redis

client = redis.Redis(port=int(sys.argv[1]))
client.set("py", 1, ex=100)
for _ in range(50):
    assert client.mget("py", "py:absent") == [b"1", None]
assert client.pipeline().incr("py").get("py").execute() == [2, b"2"]
with client.lock("py:lock", timeout=5):
    assert client.get("py:lock")
assert client.get("py:lock") is None
listener = client.pubsub()
listener.subscribe("py:news")
assert listener.get_message(timeout=60)["type"] == "subscribe"
client.publish("py:news", "hello")
assert listener.get_message(timeout=60)["data"] == b"hello"
print("ok")
