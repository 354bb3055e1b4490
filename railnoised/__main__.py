from railnoised.cli.main import main

main()
