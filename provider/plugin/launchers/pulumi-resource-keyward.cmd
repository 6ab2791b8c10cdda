@echo off
where node >nul 2>nul || (
  echo The keyward plugin runs on Node.js, and there is no node on PATH. Install Node.js 22 or later. 1>&2
  exit /b 1
)
node "%~dp0plugin.cjs" %*
