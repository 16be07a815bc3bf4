"""What the standard `Server` object says about this server: its name, limits and clock."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from asyncua import ua

from controller.line.settings.server import ServerSettings
from controller.server.protocol import limits
from controller.server.protocol.discovery import PRODUCT_URI
from controller.server.protocol.space import Ids, Space
from controller.server.protocol.wire import numeric_id

_Type = ua.VariantType
_OPERATIONS = ("Read", "Write", "Browse", "RegisterNodes", "TranslateBrowsePathsToNodeIds")
_PROFILES = [
    f"http://opcfoundation.org/UA-Profile/Server/{name}"
    for name in ("MicroEmbeddedDevice2017", "StandardDataChangeSubscription2017", "Methods")
]
#: The optional parts of the `Server` object that are not served, by their parent.
_NOT_SERVED = {
    Ids.Server: (
        *("UrisVersion", "EstimatedReturnTime", "LocalTime", "SetSubscriptionDurable"),
        *("RequestServerStateChange", "DefaultHAConfiguration", "DefaultHEConfiguration"),
        *("ServerConfiguration", "PublishSubscribe", "Resources", "ServerLog", "Namespaces"),
    ),
    Ids.Server_ServerCapabilities: ("RoleSet", "HistoryServerCapabilities", "ConformanceUnits"),
    Ids.Server_ServerDiagnostics: ("SamplingIntervalDiagnosticsArray",),
    Ids.Server_ServerRedundancy: ("RedundantServerArray",),
}


class SelfDescription:
    def __init__(self, space: Space, settings: ServerSettings, uri: str, namespaces: Sequence[str]) -> None:
        self._space = space
        now: Any = datetime.now(UTC)
        names: dict[str, Any] = {
            "ProductUri": PRODUCT_URI,
            "ManufacturerName": "cellctl",
            "ProductName": "cellctl",
            "SoftwareVersion": version("cellctl"),
            "BuildNumber": version("cellctl"),
        }
        built_at: Any = datetime.fromtimestamp(Path(__file__).stat().st_mtime, UTC)  # or at least installed
        build = ua.BuildInfo(**names, BuildDate=built_at)
        self._status = ua.ServerStatusDataType(StartTime=now, State=ua.ServerState.Running, BuildInfo=build)
        capabilities = {
            "MaxSessions": settings.max_sessions,
            "MaxSubscriptionsPerSession": settings.max_subscriptions,
            "MaxMonitoredItemsPerSubscription": settings.max_monitored_items,
            "MaxSubscriptions": settings.max_sessions * settings.max_subscriptions,
            "MaxMonitoredItems": settings.max_sessions * settings.max_monitored_items,
            "MaxMonitoredItemsQueueSize": limits.VALUE_QUEUE,
            "MaxSelectClauseParameters": limits.FILTER_TERMS,
            "MaxWhereClauseParameters": limits.FILTER_TERMS,
            **{f"Max{name}Length": settings.max_request_bytes for name in ("Array", "String", "ByteString")},
            "OperationLimits_MaxMonitoredItemsPerCall": limits.OPERATIONS,
            "OperationLimits_MaxNodesPerMethodCall": limits.CALLS,
            **{f"OperationLimits_MaxNodesPer{name}": limits.OPERATIONS for name in _OPERATIONS},
        }
        self._set("NamespaceArray", ["http://opcfoundation.org/UA/", uri, *namespaces], _Type.String)
        self._set("ServerArray", [uri], _Type.String)
        self._set("ServiceLevel", 255, _Type.Byte)
        self._set("ServerStatus_StartTime", now, _Type.DateTime)
        self._set("ServerStatus_State", ua.ServerState.Running, _Type.Int32)
        self._set("ServerStatus_BuildInfo", build, _Type.ExtensionObject)
        self._set("ServerStatus_BuildInfo_BuildDate", built_at, _Type.DateTime)
        self._set("ServerStatus_SecondsTillShutdown", 0, _Type.UInt32)
        self._set("ServerStatus_ShutdownReason", ua.LocalizedText(""), _Type.LocalizedText)
        self._set("Auditing", False, _Type.Boolean)
        self._set("ServerDiagnostics_EnabledFlag", False, _Type.Boolean)
        self._set("ServerRedundancy_RedundancySupport", ua.RedundancySupport.None_, _Type.Int32)
        self._set("ServerCapabilities_ServerProfileArray", _PROFILES, _Type.String)
        self._set("ServerCapabilities_LocaleIdArray", ["en"], _Type.String)
        self._set("ServerCapabilities_SoftwareCertificates", [], _Type.ExtensionObject)
        self._set("ServerCapabilities_MinSupportedSampleRate", 0.0, _Type.Double)  # it sees every change
        # There is no limit, but not every client takes 0 to mean that.
        self._set("ServerCapabilities_MaxBrowseContinuationPoints", limits.OPERATIONS, _Type.UInt16)
        self._set("ServerCapabilities_MaxQueryContinuationPoints", 0, _Type.UInt16)
        self._set("ServerCapabilities_MaxHistoryContinuationPoints", 0, _Type.UInt16)
        for parent, children in _NOT_SERVED.items():
            space.unlist(numeric_id(parent), children)
        for name, text in names.items():
            self._set(f"ServerStatus_BuildInfo_{name}", text, _Type.String)
        for name, most in capabilities.items():
            self._set(f"ServerCapabilities_{name}", min(most, 2**32 - 1), _Type.UInt32)
        self.tick()

    def tick(self) -> None:
        now: Any = datetime.now(UTC)
        self._set("ServerStatus", replace(self._status, CurrentTime=now), _Type.ExtensionObject)
        self._set("ServerStatus_CurrentTime", now, _Type.DateTime)

    def _set(self, name: str, value: object, kind: ua.VariantType) -> None:
        self._space.set_standard(getattr(Ids, f"Server_{name}"), value, kind)
