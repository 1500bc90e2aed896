#!lua flags=no-writes
-- A camera's input, its changes of occupancy from a cursor on and, if they may differ from those
-- that the caller has, its places and its lines' history. See `site/glance.py`.
local state, points, occupancy, history, places = unpack(KEYS)
local cursor, token, first, last = unpack(ARGV)

local _, _, _, sent = stream_info(points)
local records = redis.call('XRANGE', occupancy, cursor, '+')
if #records == 0 then records = redis.call('XREVRANGE', occupancy, '+', '-', 'COUNT', 1) end
local revision = redis.call('HGET', history, 'revision')
local drawn = redis.call('HGET', places, 'revision')
-- Every commit of a crossing adds a record.
local latest = #records > 0 and records[#records][1] or ''
local new_token = table.concat({latest, revision or '', drawn or '', first, last}, ' ')
local progress = redis.call('HMGET', state, 'offset', 'sampled')
local offset, waited_ms = progress[1] or '0-0', 0
local unread = sent and sent ~= offset and redis.call('XRANGE', points, '(' .. offset, '+', 'COUNT', 1)
if unread and unread[1] then waited_ms = now_ms() - unread[1][1]:match('%d+') end
local reply = {waited_ms, sent or false, progress, records, revision, new_token}
if new_token == token then return reply end

local quarters = {}
for n = tonumber(first), tonumber(last) do
  quarters[#quarters + 1] = redis.call('HMGET', history, n .. ':lines', n .. ':recounted')
end
reply[7] = redis.call('HGET', places, 'current')
reply[8] = redis.call('HGET', history, 'names')
reply[9] = quarters
return reply
