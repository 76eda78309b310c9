#!lua flags=no-writes
-- Lists one page of the ids of the rows that the snapshot has put aside.
-- ARGV: the cursor
-- Returns { the next cursor, ids }.
local page = redis.call('HSCAN', snapshot, ARGV[2], 'COUNT', 2000)
local ids = {}
for i = 1, #page[2], 2 do
  if page[2][i] ~= '@' and page[2][i + 1] ~= '' then ids[#ids + 1] = page[2][i] end
end
return { page[1], ids }
