#!lua flags=no-writes
-- Reads rows, with the mark at that moment.
-- ARGV: the ids
-- Returns { mark, values }.
local values = {}
for n = 2, #ARGV do
  local hash, value = hashOf(ARGV[n]), false
  for level = top, 0, -1 do value = value or redis.call('HGET', rowsOf(bucketOf(hash, level)), ARGV[n]) end
  values[n - 1] = value
end
return { markOf(), values }
