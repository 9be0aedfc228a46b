"""How large an input may be. Each is checked before the memory that it guards is asked for."""

MEGABYTE = 10**6

PROBLEM_FILE_BYTES = 20 * MEGABYTE
TABLE_FILE_BYTES = 200 * MEGABYTE
UNPACKED_WORKBOOK_BYTES = 400 * MEGABYTE
TABLE_CELLS = 25_000_000  # rows times columns, empty ones included

YAML_DEPTH = 32
YAML_ALIASED_VALUES = 1_000_000  # values that aliases stand for, once written out

PERIODS = 10_000
SITES = 100_000  # in one section
SITE_PERIODS = 2_000_000  # in one section
PRODUCTS = 100_000
POINT_PERIODS = 10_000_000  # products at sites, times periods
LANE_PERIODS = 20_000_000  # lanes, once for each product that they carry, times periods
RECIPE_INPUTS = 20_000_000  # once for each plant that makes the product

NAME_LENGTH = 200
LARGEST_NUMBER = 1e15  # whole units are still exact here
LEAST_INPUT = 1e-100  # for a unit, with recipes multiplied through; its square is still above 0
