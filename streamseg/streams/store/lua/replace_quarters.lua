#!lua flags=allow-oom
-- Replace quarters of a camera's history, each only if nobody has written to it since it was read.
-- Returns the quarters that somebody has. Returns nil, having written nothing, if anything else
-- that the caller went by has changed. ARGV[1] is a `_Plan` of `history/replacing.py`.
local history, days, state = unpack(KEYS)
local plan = cjson.decode(ARGV[1])

for _, check in ipairs(plan.checks) do
  local key, field, value = unpack(check)
  if (redis.call('HGET', KEYS[key], field) or '') ~= value then return false end
end

local changed = {}
for _, quarter in ipairs(plan.quarters) do
  local texts = redis.call('HMGET', history, unpack(quarter.fields))
  for n = 1, #quarter.fields do texts[n] = texts[n] or '' end
  if redis.sha1hex(table.concat(texts, '\n')) == quarter.digest then
    for n, field in ipairs(quarter.fields) do
      if quarter.texts[n] == '' then
        redis.call('HDEL', history, field)
      else
        redis.call('HSET', history, field, quarter.texts[n])
        -- A day that is there keeps its age.
        redis.call('ZADD', days, 'NX', now_ms(), math.floor(quarter.number / QUARTERS_A_DAY))
      end
    end
  else
    changed[#changed + 1] = quarter.number
  end
end

for field, value in pairs(plan.history) do redis.call('HSET', history, field, value) end
for field, value in pairs(plan.state) do redis.call('HSET', state, field, value) end
if plan.ends_span then redis.call('HDEL', state, 'sending') end
return changed
