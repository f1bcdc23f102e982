--- Asks before a step that is hard to take back, without blocking the editor.
local float = require('agentty.ui.float')

---@param question string
---@param opts? agentty.Options a bang skips the question
---@param on_yes fun()
---@param on_no? fun()
return function(question, opts, on_yes, on_no)
  if opts and opts.bang then
    return on_yes()
  end
  local lines = vim.tbl_map(function(line)
    return ' ' .. line
  end, require('agentty.ui.text').lines(question))
  local buf = float.scratch(lines)
  local win = float.open(
    buf,
    { title = 'agentty', footer = 'y yes · n no', width = math.max(24, math.min(float.widest(lines), 70)) }
  )
  vim.cmd.stopinsert()
  local answered = false
  local function answer(callback)
    return function()
      if not answered then
        answered = true
        float.close(win)
        return callback and require('agentty.ui.notify').guard(callback)
      end
    end
  end
  vim.keymap.set('n', 'y', answer(on_yes), { buffer = buf, nowait = true, desc = 'Yes' })
  for _, key in ipairs({ 'n', 'q', '<Esc>', '<C-c>' }) do
    vim.keymap.set('n', key, answer(on_no), { buffer = buf, nowait = true, desc = 'No' })
  end
  vim.api.nvim_create_autocmd('WinLeave', { buffer = buf, once = true, callback = vim.schedule_wrap(answer(on_no)) })
end
