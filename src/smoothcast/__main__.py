from smoothcast.cli import main

main()
