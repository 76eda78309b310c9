#!lua flags=no-writes
-- Reads rows, with the mark at that moment.
-- ARGV: the ids
-- Returns { mark, values }.
local values = {}
for n = 2, #ARGV do values[n - 1] = rowOf(ARGV[n]) end
return { markOf(), values }
