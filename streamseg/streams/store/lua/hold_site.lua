#!lua flags=allow-oom
-- Take or renew the site's lease. Returns the time and the commits so far, or nil if another has it.
local lease, state, holder, lease_ms = KEYS[1], KEYS[2], ARGV[1], ARGV[2]

if (redis.call('GET', lease) or holder) ~= holder then return false end
redis.call('SET', lease, holder, 'PX', lease_ms)
return {now_ms(), tonumber(redis.call('HGET', state, 'commits') or 0)}
