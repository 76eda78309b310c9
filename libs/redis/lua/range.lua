#!lua flags=allow-oom
-- Lists each bucket's indexed row ids in order, with the mark at that moment.
-- ARGV: the id to start after, the id to stop before, and for each level the most ids of one bucket
-- Returns { mark, the ids of each bucket }.
local mark, lists = markOf(), {}
-- Reads of a single bucket look only at its hash.
if not mark[2] and top == 0 then redis.call('UNLINK', KEYS[1]) end
for level = 0, top do
  for bucket = firstOf(level), firstOf(level + 1) - 1 do
    lists[bucket + 1] = redis.call('ZRANGEBYLEX', indexOf(bucket), '(' .. ARGV[2], '(' .. ARGV[3], 'LIMIT', 0, ARGV[4 + level])
  end
end
return { mark, lists }
