@echo off
set WHO=pipes
md out
echo %WHO% and %1 | upper | upper > out\a.txt
copy out\a.txt+job.bat out\b.txt
for %%f in (out\*.txt) do if exist %%f echo %%f
type out\a.txt | upper
ren out\a.txt c.txt
dir /b out
if "%2"=="" call job again once
del out\*.txt
places
if errorlevel 1 goto end
echo done
:end
