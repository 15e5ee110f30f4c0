from eventspec.cli.app import main

main()
