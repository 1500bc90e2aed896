#!lua flags=no-writes
-- All of a camera's keys that change together, at one moment. See `backup/saving.py`.
-- Of the history, only the days that were written after the score ARGV[1] come with their fields.
-- KEYS are the three named here, then ARGV[2] more hashes, and then streams.
-- The rest of ARGV are the endings of a quarter's fields.
local history, days, chunks = unpack(KEYS, 1, 3)
local NAMED, hash_count = 3, tonumber(ARGV[2])

local hashes, streams, fields = {}, {}, {}
for n = 1, hash_count do hashes[n] = redis.call('HGETALL', KEYS[NAMED + n]) end
for n = NAMED + hash_count + 1, #KEYS do
  local added, _, _, last = stream_info(KEYS[n])
  streams[#streams + 1] = {added, last or false}
end

local function add(field)
  local value = redis.call('HGET', history, field)
  if value then fields[#fields + 1], fields[#fields + 2] = field, value end
end
for _, field in ipairs({'version', 'names', 'revision'}) do add(field) end
for _, day in ipairs(redis.call('ZRANGEBYSCORE', days, '(' .. ARGV[1], '+inf')) do
  for quarter = day * QUARTERS_A_DAY, (day + 1) * QUARTERS_A_DAY - 1 do
    for n = 3, #ARGV do add(quarter .. ARGV[n]) end
  end
end
return {
  hashes,
  streams,
  fields,
  redis.call('ZRANGE', days, 0, -1, 'WITHSCORES'),
  redis.call('LRANGE', chunks, 0, -1),
}
