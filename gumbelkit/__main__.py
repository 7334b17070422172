from gumbelkit.cli.main import main

main()
