#!lua
-- Begins a snapshot, unless the view has this one or a later one.
-- ARGV: its number, how many ms it lasts unread
-- Returns nothing.
if snapshotNumber() >= tonumber(ARGV[2]) or not markOf()[2] then return end
redis.call('UNLINK', snapshot)
-- A user without this command is refused before there is a snapshot that would never expire.
redis.call('PEXPIRE', snapshot, ARGV[3])
redis.call('HSET', snapshot, '@', ARGV[2])
redis.call('PEXPIRE', snapshot, ARGV[3])
