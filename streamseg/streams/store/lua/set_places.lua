#!lua flags=allow-oom
-- Make these the camera's places. Those that they replace are kept, unless they are the same.
local places = KEYS[1]
local version, id, json = unpack(ARGV)

local old = redis.call('HGET', places, 'current') or '{}'
if old ~= json then
  redis.call('HSET', places, 'version', version, 'id', id, 'current', json, 'previous', old)
  redis.call('HINCRBY', places, 'revision', 1)
end
