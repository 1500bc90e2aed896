#!lua flags=no-writes
-- One camera's owner, lag, models, learning, places and passages, then ARGV's fields of its state.
local state, lease, models, points, learning, places, passages = unpack(KEYS)

local added, length = 0, 0
if redis.call('TYPE', points).ok == 'stream' then added, length = stream_info(points) end
return {
  redis.call('GET', lease),
  lag(added, length, redis.call('HGET', state, 'position') or 0),
  redis.call('HMGET', models, 'current_id', 'previous_id', 'revision'),
  redis.call('HEXISTS', models, 'background'),
  redis.call('HGET', learning, 'progress'),
  redis.call('HGET', places, 'id'),
  redis.call('HMGET', passages, 'since', 'bytes'),
  redis.call('HMGET', state, unpack(ARGV)),
}
