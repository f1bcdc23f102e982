--- Keeps a view's data fresh with one request in flight and at most one more to follow.

---@param view agentty.View
---@param method string
---@param params table
---@param on_result fun(result: any)
---@param on_error? fun(message: string) by default, the error replaces the view's text
---@return fun() refetch
return function(view, method, params, on_result, on_error)
  local busy, again = false, false
  local refetch
  local function finish(handler)
    return function(outcome)
      busy = false
      handler(outcome)
      if again and require('agentty.host.state').connected then
        refetch()
      end
    end
  end
  function refetch()
    again = busy
    if not busy then
      busy = true
      view:request(
        method,
        params,
        finish(on_result),
        finish(on_error or function(message)
          view:say(message, 'AgenttyError')
        end)
      )
    end
  end
  return refetch
end
