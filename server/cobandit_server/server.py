"""Puts one server together, and takes it apart again."""

import asyncio
import gc
import signal
import sys
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, closing
from functools import partial

import grpc
import uvloop
from threadpoolctl import threadpool_limits

from cobandit_server import compilation, limits, listening
from cobandit_server.api import rpc
from cobandit_server.api.access import Access
from cobandit_server.api.campaign_calls import CampaignCalls
from cobandit_server.api.catalogue_calls import CatalogueCalls
from cobandit_server.api.decision_calls import DecisionCalls
from cobandit_server.api.event_calls import EventCalls
from cobandit_server.api.grpc import service
from cobandit_server.api.grpc.health import HEALTH_SERVICE, Health
from cobandit_server.api.grpc.reflection import add_reflection
from cobandit_server.api.http import app, listener
from cobandit_server.api.job_calls import JobCalls
from cobandit_server.api.log_calls import LogCalls
from cobandit_server.api.lookup_calls import LookupCalls
from cobandit_server.api.report_calls import ReportCalls
from cobandit_server.api.rule_calls import RuleCalls
from cobandit_server.api.task_calls import TaskCalls
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.jobs import heartbeat
from cobandit_server.jobs.driver import JobDriver
from cobandit_server.jobs.refit.checkpointing import Checkpointer
from cobandit_server.jobs.refit.event_fits import EventFitter
from cobandit_server.jobs.refit.loading import Loader
from cobandit_server.jobs.refit.refits import Refitter
from cobandit_server.jobs.refit.worker import Worker
from cobandit_server.jobs.scheduler import Scheduler
from cobandit_server.metrics import Metrics
from cobandit_server.options import Addresses, Options
from cobandit_store import api_keys, campaigns, migrations, models, recommenders
from cobandit_store.database import Database

GRACE = 20.0  # seconds that calls in flight get to finish
HEAVY_CACHE_SHARE = 1 / 8  # of the main runner's, for each of the others


def serve(options: Options, ready: Callable[[Addresses], None]) -> None:
    """Until SIGTERM or SIGINT."""

    async def main() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        async with running(options) as addresses:
            tune_process()
            ready(addresses)
            await stop.wait()

    # These two can take long, so they come while a signal still ends the process at once.
    with (database := Database(options.db)).held():
        migrations.upgrade(database)
    with closing(database.connect()) as db, db.transaction(writes=False):
        is_new = not campaigns.page(db, "", 1)
    # A replica that joins live traffic must be at full speed from its first call.
    compilation.prepare(may_leave_some=is_new)
    uvloop.run(main())


def tune_process() -> None:
    threadpool_limits(1)  # on small matrices, a second BLAS thread only makes the first wait
    gc.freeze()  # or each full collection would walk through every imported module
    # Most of a step's objects then die before any collection, and no collection takes long.
    gc.set_threshold(12_000)
    # A small call gives up the interpreter lock some hundred times, and waits this long each time
    # that a heavy one has taken it.
    sys.setswitchinterval(1e-4)


@asynccontextmanager
async def running(
    options: Options, clock: Callable[[], float] = time.time
) -> AsyncIterator[Addresses]:
    compilation.prepare()
    async with AsyncExitStack() as stack:
        database, metrics = Database(options.db), Metrics(options.task_series)
        access = Access(clock)
        stack.enter_context(database.held())
        _prepare(database, options, access)
        server = _grpc_server(options)
        address = listening.bind(server, options)
        scraped_at = stack.enter_context(
            listening.metrics_endpoint(options.metrics, metrics.registry)
        )

        http, http_address = options.http, None
        if http:
            claimed = stack.enter_context(listening.claim(http.address, shared=options.workers > 1))
            http_address = listening.bound(http.address, claimed)

        loop, cache_bytes = asyncio.get_running_loop(), options.cache_mib * 2**20

        def session(*, may_block: bool) -> Session:
            db, share = (
                database.connect(locks_late=may_block),
                HEAVY_CACHE_SHARE if may_block else 1,
            )
            new = Session(db, metrics, int(share * cache_bytes), clock, may_block=may_block)
            new.on_refit_due = lambda name: loop.call_soon_threadsafe(refitter.consider, name)
            return new

        engine = Engine(session(may_block=False), partial(session, may_block=True))
        stack.push_async_callback(engine.stop)
        metrics.database_up.set_function(lambda: engine.available)
        metrics.queued_items.set_function(lambda: engine.queued_items)
        worker = Worker(options.db)
        stack.push_async_callback(worker.stop)
        if not compilation.is_under_way():
            await worker.start()
        refitter = Refitter(engine, worker, metrics)
        stack.push_async_callback(refitter.stop)
        loader = Loader(engine)
        stack.push_async_callback(loader.stop)
        checkpointer = Checkpointer(engine, worker, loader)
        fitter = EventFitter(engine, worker, loader)
        stack.push_async_callback(fitter.stop)
        driver = JobDriver(engine, refitter, fitter, loader)
        stack.push_async_callback(driver.stop)

        servicers = [
            DecisionCalls(engine, refitter, loader, metrics),
            EventCalls(engine, metrics),
            CampaignCalls(engine, refitter, fitter, driver, access),
            JobCalls(engine, driver),
            TaskCalls(engine, loader, checkpointer, driver, access),
            CatalogueCalls(engine),
            RuleCalls(engine),
            LogCalls(engine, metrics),
            ReportCalls(engine),
            LookupCalls(engine),
            access,
        ]
        rpcs = rpc.rpcs(servicers, access, metrics)
        handlers = {name: service.grpc_handler(each) for name, each in rpcs.items()}
        service.add_service(server, rpc.SERVICE.full_name, handlers)
        status = Health(server)
        for routine in (
            heartbeat.beat(engine, access.load, status.report),
            Scheduler(engine, checkpointer, refitter, fitter, loader, driver, metrics).run(),
        ):
            stack.callback(asyncio.create_task(routine).cancel)

        await server.start()
        web = AsyncExitStack()

        async def stop_both() -> None:
            await asyncio.gather(server.stop(GRACE), web.aclose())

        stack.push_async_callback(stop_both)
        stack.callback(status.leave)
        if http:
            application = app.application(rpcs, http, status.is_serving)
            await web.enter_async_context(listener.serving(application, claimed, options, GRACE))
        yield Addresses(address, scraped_at, http_address)


def _prepare(database: Database, options: Options, access: Access) -> None:
    migrations.upgrade(database)
    with closing(database.connect()) as db, db.transaction():
        keys = api_keys.every(db)
        if database.file:
            models.free_leases(db)
            recommenders.free_leases(db)
    listening.check_exposure(options, has_keys=bool(keys))
    access.load(keys)


def _grpc_server(options: Options) -> grpc.aio.Server:
    server = grpc.aio.server(
        options=[
            # With this on, a second server would share the port in silence.
            ("grpc.so_reuseport", int(options.workers > 1)),
            ("grpc.max_receive_message_length", limits.MESSAGE_BYTES),
            # Clients ping often, to notice a replica that has frozen.
            ("grpc.http2.max_ping_strikes", 0),
            ("grpc.keepalive_permit_without_calls", 1),
        ],
    )
    add_reflection(server, [rpc.SERVICE, HEALTH_SERVICE])
    return server
