#!lua flags=allow-oom
-- Make a picture the camera's background or, with an empty one, leave it with none.
local models = KEYS[1]
local version, image = unpack(ARGV)

if image == '' then
  redis.call('HDEL', models, 'background')
else
  redis.call('HSET', models, 'version', version, 'background', image)
end
redis.call('HINCRBY', models, 'background_revision', 1)
