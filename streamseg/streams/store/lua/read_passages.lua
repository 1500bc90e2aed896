#!lua flags=no-writes
-- The index of a camera's kept passages and the chunks that are not yet sealed, at one moment.
local index, chunks = unpack(KEYS)

return {redis.call('HGETALL', index), redis.call('LRANGE', chunks, 0, -1)}
