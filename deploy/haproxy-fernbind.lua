-- The action "lua.fernbind BACKEND PATH" of haproxy.cfg: asks the portal about a request, as HAProxy cannot by itself.

local SENT = { "cookie", "authorization", "accept", "user-agent", "sec-fetch-mode", "sec-fetch-site",
  "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto" }
local FOR_THE_VISITOR = { "location", "www-authenticate", "content-type", "cache-control", "retry-after" }

local function request_for(txn, path)
  local lines = { "GET " .. path .. " HTTP/1.0", "Host: portal",
    "X-Forwarded-Method: " .. txn.sf:method(), "X-Forwarded-Uri: " .. txn.sf:pathq() }
  local headers = txn.http:req_get_headers()
  for _, name in ipairs(SENT) do
    local values = headers[name]
    for index = 0, values and #values or -1 do
      table.insert(lines, name .. ": " .. values[index])
    end
  end
  return table.concat(lines, "\r\n") .. "\r\n\r\n"
end

-- The whole answer of the first server that can be reached, or nil.
local function ask(backend, request)
  for _, server in pairs(core.backends[backend].servers) do
    local host, port = server:get_addr():match("^%[?(.-)%]?:(%d+)$")
    local socket = core.tcp()
    socket:settimeout(10)
    local answer = socket:connect(host, tonumber(port)) and socket:send(request) and socket:receive("*a")
    socket:close()
    if answer and answer:find("\r\n\r\n", 1, true) then
      return answer
    end
  end
end

core.register_action("fernbind", { "http-req" }, function(txn, backend, path)
  local answer = ask(backend, request_for(txn, path))
  if not answer then
    return
  end
  local head_end = answer:find("\r\n\r\n", 1, true)
  local status, headers = tonumber(answer:match("^%S+ (%d+)")), {}
  for name, value in answer:sub(1, head_end):gmatch("\n([^:\r]+): ?([^\r]*)") do
    headers[name:lower()] = value
  end

  if status ~= 200 then
    local reply = txn:reply({ status = status, body = answer:sub(head_end + 4) })
    for _, name in ipairs(FOR_THE_VISITOR) do
      if headers[name] then
        reply:add_header(name, headers[name])
      end
    end
    return txn:done(reply)
  end
  txn.http:req_del_header("cookie")
  txn.http:req_del_header("authorization")
  for name, value in pairs(headers) do
    if value ~= "" and (name == "cookie" or name == "authorization" or name:find("^x%-auth%-request%-")) then
      txn.http:req_set_header(name, value)
    end
  end
  txn:set_var("txn.fernbind_passed", headers["x-auth-request-user"] ~= nil)
end, 2)
