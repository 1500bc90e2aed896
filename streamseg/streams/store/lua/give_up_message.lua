#!lua flags=allow-oom
-- Drop a message from an outbox, and count it as lost.
local outbox, state, entry_id, lost = KEYS[1], KEYS[2], ARGV[1], ARGV[2]

redis.call('HINCRBY', state, lost, redis.call('XDEL', outbox, entry_id))
