name: keyward-websocket-api
description: A WebSocket API, protected by a key service in another stack
runtime:
  name: nodejs
  options:
    typescript: false
