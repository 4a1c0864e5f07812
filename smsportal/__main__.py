from smsportal.cli import main

main()
