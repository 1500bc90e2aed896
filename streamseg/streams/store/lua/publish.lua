#!lua flags=allow-oom
-- Make a model the camera's. The one it replaces is kept, unless it is the same model.
-- A caller may say which revision and model it means to replace, and gets nil if they are gone.
-- A learner does, and adds `early_trips`.
local models, state = unpack(KEYS)
local version, id, json, background, revision, replaced, early_trips = unpack(ARGV)

local old = redis.call('HMGET', models, 'current_id', 'current', 'revision')
if revision then
  local in_use = old[1] or redis.call('HGET', state, 'model_id') or ''
  if (old[3] or '0') ~= revision or in_use ~= replaced then return false end
end
if early_trips then
  redis.call('HSET', models, 'early_trips', (revision + 1) .. ' ' .. early_trips)
end
redis.call('HDEL', models, 'misfit_after')
if old[1] and old[2] and old[1] ~= id then
  redis.call('HSET', models, 'previous_id', old[1], 'previous', old[2])
end
redis.call('HSET', models, 'version', version, 'current_id', id, 'current', json)
if background ~= '' then
  redis.call('HSET', models, 'background', background)
  redis.call('HINCRBY', models, 'background_revision', 1)
end
return redis.call('HINCRBY', models, 'revision', 1)
