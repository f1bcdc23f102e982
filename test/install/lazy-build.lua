-- Resumes build.lua until it ends, and prints what it yields.
local build = coroutine.create(assert(loadfile(arg[1] .. '/build.lua')))
while coroutine.status(build) ~= 'dead' do
  local _, message = assert(coroutine.resume(build))
  io.stdout:write(message and message .. '\n' or '')
  vim.wait(10)
end
