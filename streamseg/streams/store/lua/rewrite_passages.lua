#!lua flags=allow-oom
-- Seal chunks of passages into blocks, and replace or drop blocks: all or none.
-- Returns nil, having written nothing, if there was another rewrite since the caller read the index.
-- ARGV is a `_Plan` of passages.py, and then the blocks that it adds.
local index, chunks, blocks = unpack(KEYS)
local plan = cjson.decode(ARGV[1])

if redis.call('HGET', index, 'revision') ~= plan.revision then return false end
redis.call('HLEN', blocks) -- an error would not undo earlier writes

redis.call('LTRIM', chunks, plan.sealed, -1)
for n, name in ipairs(plan.added) do redis.call('HSET', blocks, name, ARGV[1 + n]) end
for _, name in ipairs(plan.removed) do redis.call('HDEL', blocks, name) end
for name, value in pairs(plan.fields) do redis.call('HSET', index, name, value) end
for _, name in ipairs(plan.unset) do redis.call('HDEL', index, name) end
redis.call('HINCRBY', index, 'bytes', plan.growth)
return 1
