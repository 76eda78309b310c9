#!lua flags=allow-oom
-- Drops the snapshot, unless a later one has taken its place.
-- ARGV: its number
-- Returns nothing.
if snapshotNumber() <= tonumber(ARGV[2]) then redis.call('UNLINK', snapshot) end
