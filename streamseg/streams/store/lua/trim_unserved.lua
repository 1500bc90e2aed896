#!lua flags=allow-oom
-- Bound the input of a camera that was never served and has no model, and so no owner to trim it.
local models, state, points = unpack(KEYS)

if redis.call('HEXISTS', models, 'current') + redis.call('HEXISTS', state, 'model') > 0 then
  return 0
end
return redis.call('XTRIM', points, 'MAXLEN', '~', ARGV[1], 'LIMIT', 0)
