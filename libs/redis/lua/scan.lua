#!lua flags=no-writes
-- Lists one page of all row ids, with the mark at that moment.
-- KEYS: the hash of rows and mark, the sorted index
-- ARGV: the cursor
-- Returns { mark, the next cursor, ids }.
local page = redis.call('HSCAN', KEYS[1], ARGV[1], 'COUNT', 2000)
local ids = {}
for i = 1, #page[2], 2 do
  if string.sub(page[2][i], 1, 1) ~= '@' then ids[#ids + 1] = page[2][i] end
end
return { redis.call('HMGET', KEYS[1], '@version', '@build', '@applied', '@completeAt'), page[1], ids }
