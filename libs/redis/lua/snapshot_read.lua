#!lua
-- Takes some rows out of the snapshot, and reads others as they were.
-- ARGV: its number, how many ms it lasts unread, how many ids to take out, those, and the ids to read
-- Returns { the number of the view's snapshot or 0, values }.
local number, values, firstRead = markOf()[2] and snapshotNumber() or 0, {}, 5 + tonumber(ARGV[4])
if number ~= tonumber(ARGV[2]) then return { number, values } end
redis.call('PEXPIRE', snapshot, ARGV[3])
for n = 5, firstRead - 1 do redis.call('HSET', snapshot, ARGV[n], '') end
for n = firstRead, #ARGV do
  local value = redis.call('HGET', snapshot, ARGV[n]) or rowOf(ARGV[n])
  values[n - firstRead + 1] = value ~= '' and value
end
return { number, values }
