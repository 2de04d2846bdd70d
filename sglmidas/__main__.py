from sglmidas.cli._main import main

raise SystemExit(main())
