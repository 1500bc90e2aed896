#!lua flags=allow-oom
-- Make these the camera's places. Those that they replace are kept, unless they are the same.
-- An editor also says which places it means to replace, and gets nil if they are gone.
local places = KEYS[1]
local version, id, json, replaced = unpack(ARGV)

local old_id = redis.call('HGET', places, 'id') or ''
if replaced and old_id ~= replaced and old_id ~= id then return false end
local old = redis.call('HGET', places, 'current') or '{}'
if old ~= json then
  redis.call('HSET', places, 'version', version, 'id', id, 'current', json, 'previous', old)
  redis.call('HINCRBY', places, 'revision', 1)
end
return 1
