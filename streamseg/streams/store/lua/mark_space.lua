#!lua flags=allow-oom
-- Put a mark in the place of those with scores from `score` to `up_to`, and drop the old ones.
local marks, mark, score, up_to, oldest, keep_s = KEYS[1], unpack(ARGV)

redis.call('ZREMRANGEBYSCORE', marks, score, up_to)
redis.call('ZREMRANGEBYSCORE', marks, '-inf', oldest)
redis.call('ZADD', marks, score, mark)
redis.call('EXPIRE', marks, keep_s)
