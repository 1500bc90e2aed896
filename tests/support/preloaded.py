"""What forked commands find loaded. Nothing here may start a thread."""

from importlib import import_module

from streamseg.inference.warm_up import warm_up, warm_up_the_rest

for module in ("streamseg.cli.main", "streamseg.daemon.service", "streamseg_trainer.training"):
    import_module(module)
warm_up()
warm_up_the_rest()
