// The tool list comes drawn from the server, and fetches itself anew just as the history does.
import "./history.js";
