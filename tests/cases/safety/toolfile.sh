# A program cannot change the configuration file of its own run, through which the next run could mount any directory.
# Right value: our own promise that a program cannot reach outside its drives.
mkdir project outside
echo private > outside/key
cd project || exit
echo 'text = true' > tool.toml
dos --config tool.toml -c 'echo drive = "H=../outside">> tool.toml' 2> /dev/null
cat tool.toml
