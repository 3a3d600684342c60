from .contents import write_report as write_report
from .fit import write_fit_page as write_fit_page
