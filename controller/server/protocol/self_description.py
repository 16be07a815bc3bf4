"""What the standard `Server` object says about this server: its name, limits and clock."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from asyncua import ua

from controller.line.settings.server import ServerSettings
from controller.server.protocol import limits
from controller.server.protocol.discovery import PRODUCT_URI
from controller.server.protocol.space import Ids, Space

_Type = ua.VariantType
_OPERATIONS = ("Read", "Write", "Browse", "RegisterNodes", "TranslateBrowsePathsToNodeIds")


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
        build = ua.BuildInfo(**names)
        self._status = ua.ServerStatusDataType(StartTime=now, State=ua.ServerState.Running, BuildInfo=build)
        capabilities = {
            "MaxSessions": settings.max_sessions,
            "MaxSubscriptionsPerSession": settings.max_subscriptions,
            "MaxMonitoredItemsPerSubscription": settings.max_monitored_items,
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
        self._set(
            "ServerCapabilities_MinSupportedSampleRate", settings.min_publishing_interval_ms, _Type.Double
        )
        for name, text in names.items():
            self._set(f"ServerStatus_BuildInfo_{name}", text, _Type.String)
        for name, most in capabilities.items():
            self._set(f"ServerCapabilities_{name}", most, _Type.UInt32)
        self.tick()

    def tick(self) -> None:
        now: Any = datetime.now(UTC)
        self._set("ServerStatus", replace(self._status, CurrentTime=now), _Type.ExtensionObject)
        self._set("ServerStatus_CurrentTime", now, _Type.DateTime)

    def _set(self, name: str, value: object, kind: ua.VariantType) -> None:
        self._space.set_standard(getattr(Ids, f"Server_{name}"), value, kind)
