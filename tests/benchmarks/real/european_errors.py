"""Temperature errors of real European soundings, beside the 1.5 K of Wartenburger et al. (2013).

The folder holds 14 launch times, so the overlap rule is lowered from 30 launches to 10.
Its tables give no positions; they come from NOAA's station list.
"""

from pathlib import Path

from sondebook.archive.soundings.merge import merge_profiles
from sondebook.archive.soundings.reading import find_input_files, read_file
from sondebook.archive.soundings.record import to_record
from sondebook.archive.stations.listing import read_station_list
from sondebook.core.layout import MANDATORY_HPA, TEMPERATURE
from sondebook.errors.observations import observations_of
from sondebook.errors.settings import ErrorSettings
from sondebook.errors.studies import mean_errors, network_errors

SHARED = Path(__file__).resolve().parents[4] / "shared"

if __name__ == "__main__":
    files = find_input_files([SHARED / "real/csv/europe-july-2020"])
    places = read_station_list(SHARED / "formats/igra2-station-list.txt")[["latitude", "longitude"]]
    records = [to_record(merge_profiles(read_file(file))) for file in files]
    records = [record.assign_attrs(places.loc[record.station].to_dict()) for record in records]
    network = [observations_of(record).only(TEMPERATURE, MANDATORY_HPA) for record in records]
    for fenced in (False, True):
        errors = network_errors(network, ErrorSettings(min_overlap=10, remove_outliers=fenced))
        print(f"\n{len(network)} stations, overlap of 10 launches, quartile fences: {fenced}")
        shown = ["random_error", "representativity_error", "r_squared", "stations", "negative"]
        table = mean_errors(errors).pivot(index="pressure", columns="estimator", values=shown)
        print(table[::-1].round(2).to_string())
        print(errors.groupby("estimator")["random_error"].agg(["mean", "count"]).round(2))
