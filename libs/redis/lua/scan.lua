#!lua flags=no-writes
-- Lists one page of one bucket's row ids, with the mark at that moment.
-- ARGV: the bucket, the cursor
-- Returns { mark, the next cursor, ids, the number of buckets }.
local page = redis.call('HSCAN', rowsOf(math.min(tonumber(ARGV[2]), buckets - 1)), ARGV[3], 'COUNT', 2000)
local ids = {}
for i = 1, #page[2], 2 do
  if string.sub(page[2][i], 1, 1) ~= '@' then ids[#ids + 1] = page[2][i] end
end
return { markOf(), page[1], ids, buckets }
